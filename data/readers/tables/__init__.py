"""CSV and TSV: a row for each sample. One reader serves plain tables and the exports of headsets."""
