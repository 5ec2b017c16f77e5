* A bakery plans its day: how many trays of bread, buns and cake?
* Each further tray sells for a little less, which makes the profit quadratic.
NAME          BAKERY
OBJSENSE
    MAX
ROWS
 N  PROFIT
 L  FLOUR
 L  OVEN
 G  ORDERS
COLUMNS
    BREAD     PROFIT            30.0   FLOUR              5.0
    BREAD     OVEN               1.0   ORDERS             1.0
    BUNS      PROFIT            24.0   FLOUR              3.0
    BUNS      OVEN               0.5   ORDERS             1.0
    CAKE      PROFIT            46.0   FLOUR              2.0
    CAKE      OVEN               2.0
RHS
    TODAY     PROFIT           100.0   FLOUR            120.0
    TODAY     OVEN              25.0   ORDERS            10.0
BOUNDS
 UP SHELVES   CAKE               4.0
QUADOBJ
    BREAD     BREAD             -2.0
    BREAD     BUNS              -0.5
    BUNS      BUNS              -1.0
    CAKE      CAKE              -4.0
ENDATA
