"""Reading the files that people save: data sets, points and bounds."""
