"""Reading a harvest file's prescriptions."""
