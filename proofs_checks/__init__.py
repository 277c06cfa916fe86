"""The paper's claims, one result a file. Each file lists them in CLAIMS."""
