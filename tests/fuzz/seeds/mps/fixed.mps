* Names with spaces, in fixed columns.
NAME          FIXED
ROWS
 N  THE COST
 G  ROW 1
COLUMNS
    COL 1     THE COST  1.0            ROW 1     2.0
    COL 2     ROW 1     -1.0
RHS
              ROW 1     3.0
BOUNDS
 UP           COL 1     4.0
QMATRIX
    COL 1     COL 1     2.0
    COL 1     COL 2     1.0
    COL 2     COL 1     1.0
    COL 2     COL 2     2.0
ENDATA
