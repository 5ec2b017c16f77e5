maximize
 gain: 3x + 2.5e-1 y[1,-2] - z + 7 - [ 2 x ^ 2 - x * z + z^2 ] / 2
s.t.
 -5 <= x - y[1,-2] + 1 <= 8
 both: 2 * x + z = 4
 -inf <= z <= 1e30
bounds
 -inf <= x <= 9
 z free
 y[1,-2] = 1
general
 x
binaries
 z
semi-continuous
end
