"""What users keep: profiles, run folders, results and model files."""
