"""The numbers by which columns are judged, each with its reason."""

# The longest rating scale in common use runs from 0 to 10.
LONGEST_SCALE = 11
# A questionnaire hardly lists more options than this, or longer ones on average.
MOST_OPTIONS, LONGEST_OPTION = 20, 45
# More different numbers than this are a continuous variable. Whole ones can still be fitted as
# categories, as ages are, until there are too many for their tables to be filled.
MOST_POINTS, MOST_CATEGORIES = 30, 200
# With this share of its answers different, a column has no categories that people share.
VARIED = 0.6
# An identifier may have a few repeats, as from people who answered twice.
NEARLY_UNIQUE = 0.9
# Fewer rows can all differ, without a gap, by chance.
LEAST_SERIAL = 15
# Statistical offices commonly suppress cells of fewer people.
LEAST_PEOPLE = 5
# So few answers are taken as a list of options, whatever the header says.
FEW_OPTIONS = 3
# A column is of a kind if this share of it is, which allows for slips and notes.
MOST_OF = 0.8
# The shortest local phone numbers have so many digits.
LONG_NUMBER = 7
# A text of so many words is a sentence, which two people hardly write alike unless it is an option.
SENTENCE = 6
# Among fewer groups of rows, a repeated value is a category and not a person.
LEAST_PANEL = 8
# A pattern among a person's rows counts if chance would have broken it so many times.
LEAST_BREAKS = 15
# So many columns with the same answers are a battery, whose answers the questionnaire listed.
BATTERY = 3
# One person hardly has more rows than this.
MOST_REPEATS = 30
# An extreme is lone beyond a gap of so many steps, and of this share of the way to the median.
LONE_STEPS, LONE_GAP = 3, 0.25
# Numbers up to here may be years, ratings or counts, which tell little even if they are rare.
LAST_YEAR = 2100
# Questionnaires have fewer codes for no answer, and put them at the ends of the numbers.
MOST_CODES = 6
# Slips of the keyboard stay below this share of the rows.
STRAY = 0.02
# Serial numbers span no more than this many times their count, as a few rows get deleted.
SERIAL_SPAN = 1.2
# People have several rows from this mean on. Their numbers of rows are too even for chance if the
# variance is below this share of the mean, which is a Poisson count's variance.
MANY_ROWS, EVEN = 1.5, 0.1
# A continuous variable's ties matter with so few values.
FEW_VALUES = 10
# So many rows, or different entries, show a column's form.
GLANCE_ROWS, GLANCE_ENTRIES = 2000, 300
