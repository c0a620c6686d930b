from benchmarks.crt_deals import rows_of


def records_of(path):
    """The rows of a CSV file of reference figures, as text by column name."""
    header, *rows = rows_of(path)
    return [dict(zip(header, row, strict=True)) for row in rows]
