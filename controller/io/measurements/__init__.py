"""What real equipment measures: readers of its report and counter files, and tiles made of the reports."""
