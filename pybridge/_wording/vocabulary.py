"""Ordinary words and common given names, by which "High School" is told from "Anna White"."""

from functools import cache

from . import scales, wordings
from .spelling import folded

_WORDS = """
a an the of and or to in on at by for with from my our your i we it is are no not non yes all any
some none other others both each one two three four five six ten first second third last more less
most least very too only same new old big small large little high low middle upper lower mid top
north south east west northern southern eastern western central northeast northwest southeast
southwest midwest pacific atlantic coast island islands city town village county state states united
kingdom republic region district province area urban rural suburban suburb inner outer greater
capital america american africa african asia asian europe european latin indian native arab arabia
korea zealand lanka rica rico kong guinea san santa sao los las st saint port fort cape lake mount
man woman men women male female boy girl child children adult adults parent parents mother father
partner spouse family friend friends self single married divorced widowed separated living alone
white black red green blue yellow orange purple brown grey gray pink mixed hispanic latino race
school college university degree diploma certificate bachelor bachelors master masters doctorate
doctoral graduate undergraduate postgraduate primary secondary tertiary higher education student
grade year years month months week weeks day days hour hours time times morning afternoon evening
night daily weekly monthly weekend monday tuesday wednesday thursday friday saturday sunday spring
summer autumn fall winter january february march july september october november december
full part work working worker job employed unemployed employee retired manager management director
officer assistant analyst engineer engineering developer teacher nurse nursing doctor staff senior
junior sales marketing finance financial accounting business administration admin human resources
service services customer support research development operations product project team group unit
science sciences computer software data information technology social public private health care
medical medicine mental law legal art arts studies economics history music english language media
home house office shop store market bank card credit debit cash mobile phone email online web app
website internet radio tv television news paper book video game games call text mail post letter
car bus train bike walk taxi transport travel air water food drink tea coffee milk juice fruit
control treatment placebo drug dose usual standard basic premium plus baseline follow up arm wave
test study trial type level class stage phase plan option condition site centre center hospital
clinic department church christian catholic protestant orthodox muslim jewish hindu buddhist party
democrat democratic democrats republican independent labour liberal conservative national left right
free open closed complete completed partial default response set survey form preview anonymous
personal general special local foreign international community government industry retail sector
"""
_GIVEN = """
adam ahmed alan alex alexander ali alice amanda amy ana andrea andreas andrew angela ann anna anne
anthony antonio ashley barbara ben benjamin bob brian carla carlos carmen carol charles charlotte
chloe chris christopher claire daniel david dennis diana edward elena elizabeth emily emma eric eva
fatima francesco frank gary george giovanni giulia hannah hans hassan helen henry hugo ian ibrahim
ines isabel ivan jack jacob james jane jason javier jean jennifer jessica joao joe john jon jonathan
jorge jose joseph joshua juan julia julie karen karl kate katherine kevin laura leo linda lisa lucas
lucia lucy luis lukas manuel marco margaret maria marie mark martin mary matthew max michael
michelle miguel mike mohamed mohammed muhammad nancy nicolas nina noah olga oliver olivia omar pablo
patricia patrick paul pedro peter pierre priya rachel rahul rebecca richard robert ryan sam samuel
sandra sara sarah simon sofia sophie stefan stephen steven susan thomas tim tom victor wei william
yusuf
"""
GIVEN_NAMES = frozenset(_GIVEN.split())


@cache
def _known() -> frozenset[str]:
    points = (word for scale in scales.known() for point in scale for word in point)
    words = set(folded(" ".join([*points, wordings.NON_ANSWERS])).split())
    # Short words of other languages, such as "de" and "van", are also parts of names.
    return frozenset(_WORDS.split()).union(word for word in words if len(word) > 3)


def ordinary(text: str) -> list[bool]:
    """Flag, for each word of more than one letter, whether it is an ordinary word."""
    return [word in _known() for word in folded(text).split() if len(word) > 1 and word.isalpha()]
