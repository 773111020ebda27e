"""The numbers by which columns are judged, each with its reason."""

# The longest rating scale in common use runs from 0 to 10.
LONGEST_SCALE = 11
# A questionnaire hardly lists more options than this, or longer ones on average.
MOST_OPTIONS, LONGEST_OPTION = 20, 45
# More different numbers than this are a measurement. Whole ones can still be fitted as categories,
# as ages are, until there are too many for their tables to be filled.
MOST_POINTS, MOST_CATEGORIES = 30, 200
# With this share of its answers different, a column has no categories that people share.
VARIED = 0.6
# An identifier may have a few repeats, as from people who answered twice.
NEARLY_UNIQUE = 0.9
# Fewer rows can all differ, without a gap, by chance.
LEAST_SERIAL = 15
# Statistical offices commonly suppress cells of fewer people.
LEAST_PEOPLE = 5
