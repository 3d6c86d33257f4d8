# The FEniCS project's own build of DOLFINx. scripts/setup and the Dockerfile install it.
name: anisophase
channels:
  - conda-forge
dependencies:
  - python>=3.12
  - fenics-dolfinx=0.11
  - petsc=*=*real*
  - petsc4py
  - mpi4py
  - mpich
  - libblas=*=*openblas
  - c-compiler
  - mesalib  # draws pictures without a display
  - pip
  - cffi>=1.16
  - h5py>=3.10
  - imageio-ffmpeg>=0.5
  - jinja2>=3.1
  - matplotlib>=3.9
  - meshio>=5.3.5
  - numpy>=2
  - pillow>=10
  - pint>=0.24.4
  - pydantic>=2.7,<3
  - pyvista>=0.44
  - ruamel.yaml>=0.18
  - scipy>=1.13
  - setuptools>=70
  - threadpoolctl>=3.5
  - tifffile>=2026.9.20
  - vtk>=9.4
  # conda-forge's build needs another Blosc than the ADIOS2 under DOLFINx does.
  - pip:
      - imagecodecs>=2026.8.16
