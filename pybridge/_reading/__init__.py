"""Reading survey files: text, workbooks, Parquet, SPSS and Stata."""
