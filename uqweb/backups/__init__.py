"""Backups of the database and the files, which restore into either database and either storage."""
