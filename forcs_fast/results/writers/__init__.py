"""The formats of tables and maps."""
