g3 1 1 0	# The can of least surface that holds a litre, in centimetres
 2 1 1 0 1	# variables, constraints, objectives, ranges, equalities
 1 1	# nonlinear constraints, objectives
 0 0	# network constraints
 2 2 2	# nonlinear variables in constraints, objectives, both
 0 0 0 1	# network variables, functions, arithmetic, flags
 0 0 0 0 0	# discrete variables
 2 2	# entries of the Jacobian, the gradient
 6 6	# longest names
 0 0 0 0 0	# defined variables
C0	# volume = pi radius^2 height
o2
o2
n3.141592653589793
o5
v0
n2
v1
O0 0	# surface = 2 pi radius (radius + height)
o2
o2
n6.283185307179586
v0
o0
v0
v1
x2
0 4
1 10
r
4 1000
b
2 0
2 0
k1
1
J0 2
0 0
1 0
G0 2
0 0
1 0
