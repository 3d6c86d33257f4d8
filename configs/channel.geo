// The coarse mesh of channel.yaml: gmsh -2 channel.geo
SetFactory("OpenCASCADE");
Rectangle(1) = {0, -0.6, 0, 4, 1.2};
Disk(2) = {1.5, 0.2, 0, 0.18};
Disk(3) = {2.4, -0.2, 0, 0.18};
BooleanDifference(4) = { Surface{1}; Delete; }{ Surface{2, 3}; Delete; };

Physical Surface("melt") = {4};
Physical Curve("warm") = Curve In BoundingBox{-0.01, -1, -1, 0.01, 1, 1};
Physical Curve("cold") = Curve In BoundingBox{3.99, -1, -1, 4.01, 1, 1};

Mesh.MeshSizeMax = 0.11;
Mesh.MeshSizeFromCurvature = 20;
