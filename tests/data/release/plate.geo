// gmsh -2 -format msh22 plate.geo
Point(1) = {0, 0, 0, 0.4};
Point(2) = {1, 0, 0, 0.4};
Point(3) = {0.9, 0.8, 0, 0.4};
Point(4) = {0, 0.7, 0, 0.4};
Line(1) = {1, 2};
Line(2) = {2, 3};
Line(3) = {3, 4};
Line(4) = {4, 1};
Curve Loop(1) = {1, 2, 3, 4};
Plane Surface(1) = {1};
Physical Curve("cold") = {2};
Physical Surface("plate") = {1};
