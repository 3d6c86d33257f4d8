// The coarse mesh of pfhub_1c.yaml, a T of right triangles: gmsh -2 pfhub_1c.geo
SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 20, 100};
Rectangle(2) = {-40, 100, 0, 40, 20};
Rectangle(3) = {0, 100, 0, 20, 20};
Rectangle(4) = {20, 100, 0, 40, 20};
Coherence;

side = 10;
curves() = Curve{:};
For i In {0 : #curves() - 1}
  box() = BoundingBox Curve{curves(i)};
  Transfinite Curve{curves(i)} = 1 + Round((box(3) - box(0) + box(4) - box(1)) / side);
EndFor
Transfinite Surface{:} Alternate;

Physical Surface("alloy") = Surface{:};
