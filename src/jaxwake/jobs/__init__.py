"""What users call: a case goes in, and a result comes out."""
