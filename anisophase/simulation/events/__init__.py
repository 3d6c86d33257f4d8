"""What happens between the steps: nucleation, the moving frame, remeshing and grains."""
