"""The program on a booth's computer. It plays, records and shows, with a token and never the gallery's secret."""
