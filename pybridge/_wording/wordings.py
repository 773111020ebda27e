"""How questionnaires word their scales and their non-answers, in the main survey languages.

A scale is one line, lowest point first; ``<`` parts its points and ``|`` a point's spellings. A
point in brackets is one that the scale also comes without. Case, accents and punctuation are
ignored in matching.
"""

# ruff: noqa: RUF001

# These are preferred to all others.
COMMONEST = """
no < yes
no < maybe < yes
false < true
low < medium|moderate|mid|middle < high
very low < low < medium|moderate|average < high < very high
none|absent < mild < moderate < severe
none|absent < mild < moderate < severe < very severe|extreme
never < sometimes < always
never < rarely|seldom < sometimes|occasionally < often|frequently
never < rarely|seldom < sometimes|occasionally < often|frequently < always
never < rarely|seldom < sometimes|occasionally < often < very often
never < sometimes < often|usually < always
poor < fair < good < excellent
poor < fair < good < very good < excellent
very poor|very bad < poor|bad < fair|average|neutral < good < very good|excellent
not at all < a little|a little bit|slightly < moderately < quite a bit|very < extremely
not at all < several days < more than half the days < nearly every day
much worse < worse|somewhat worse < the same|about the same|no change < better|somewhat better
  < much better
"""

SCALES = """
# English
unchecked < checked
not selected|unselected < selected
not quoted < quoted
not mentioned < mentioned
n < y
definitely not|definitely no < probably not|probably no < [might or might not|maybe|possibly]
  < probably yes|probably < definitely yes|definitely
strongly disagree < tend to disagree < [neither agree nor disagree|neutral] < tend to agree
  < strongly agree
never < almost never|hardly ever < sometimes < fairly often|often < very often|almost always
never|almost never < rarely|seldom < sometimes|occasionally < often|frequently
  < usually|very often|almost always|most of the time < [always]
never < sometimes|once in a while|occasionally|rarely|seldom
  < about half the time|about half of the time|half the time < most of the time|usually < always
none of the time < a little of the time < some of the time < most of the time < all of the time
never < [less than monthly|less often|yearly] < monthly < weekly < daily|daily or almost daily
not at all < [very little|not much|not very much] < a little < [somewhat|some|a moderate amount]
  < a lot|quite a bit|a fair amount < [a great deal|very much]
none at all|none < a little < a moderate amount|some < a lot < [a great deal]
terrible < poor < average|ok < good < excellent
very poor < poor < below average < average < above average < good < excellent
poor|far below average < below average < average < above average < excellent|far above average
not too happy < pretty happy < very happy
less than high school degree|less than high school < high school degree|high school
  < some college or associate degree|some college < bachelor degree|bachelor's degree
  < graduate degree

# German
nein < [vielleicht] < ja
stimme überhaupt nicht zu|stimme gar nicht zu < [stimme nicht zu] < [stimme eher nicht zu]
  < [teils/teils|weder noch|neutral|unentschieden] < [stimme eher zu] < [stimme zu]
  < stimme voll und ganz zu|stimme voll zu|stimme völlig zu
trifft überhaupt nicht zu|trifft gar nicht zu < [trifft nicht zu] < [trifft eher nicht zu]
  < [teils/teils|weder noch|trifft teilweise zu] < [trifft eher zu] < [trifft zu]
  < trifft voll und ganz zu|trifft voll zu|trifft völlig zu
sehr unzufrieden < unzufrieden|eher unzufrieden < [teils/teils|weder noch|neutral]
  < zufrieden|eher zufrieden < sehr zufrieden
nie < selten < manchmal|gelegentlich < oft|häufig < [immer|sehr oft|sehr häufig]
nein < eher nein < [teils/teils|unentschieden] < eher ja < ja
sehr schlecht < schlecht < [mittelmäßig|mittel|teils/teils] < gut < sehr gut

# French
non < [peut-être] < oui
pas du tout d'accord|tout à fait en désaccord < pas d'accord|plutôt pas d'accord|en désaccord
  < [ni d'accord ni pas d'accord|ni d'accord ni en désaccord|ni en désaccord ni d'accord|neutre]
  < d'accord|plutôt d'accord < tout à fait d'accord
très insatisfait|pas du tout satisfait < insatisfait|plutôt insatisfait|peu satisfait
  < [ni satisfait ni insatisfait|neutre] < satisfait|plutôt satisfait|assez satisfait
  < très satisfait
jamais < rarement < parfois|quelquefois < souvent < [toujours|très souvent]
très mauvais|très mauvaise < mauvais|mauvaise < [moyen|moyenne|passable] < bon|bonne
  < très bon|très bonne
très défavorable < défavorable|plutôt défavorable < [neutre] < favorable|plutôt favorable
  < très favorable

# Spanish
no < [tal vez|quizás|forse] < sí
totalmente en desacuerdo|muy en desacuerdo < en desacuerdo
  < [ni de acuerdo ni en desacuerdo|neutral|indiferente] < de acuerdo
  < totalmente de acuerdo|muy de acuerdo
muy insatisfecho|nada satisfecho < insatisfecho|poco satisfecho
  < [ni satisfecho ni insatisfecho|neutral] < satisfecho|bastante satisfecho < muy satisfecho
nunca < casi nunca|rara vez|raramente < a veces|algunas veces|ocasionalmente
  < a menudo|casi siempre|frecuentemente|con frecuencia < [siempre]
muy malo|muy mala|muy mal < malo|mala|mal < [regular] < bueno|buena|bien
  < muy bueno|muy buena|muy bien < [excelente]
nada < poco < [algo] < bastante < mucho

# Portuguese
não < [talvez] < sim
discordo totalmente|discordo fortemente < discordo|discordo parcialmente
  < [não concordo nem discordo|nem concordo nem discordo|neutro|indiferente]
  < concordo|concordo parcialmente < concordo totalmente|concordo fortemente
muito insatisfeito < insatisfeito < [nem satisfeito nem insatisfeito|neutro|indiferente]
  < satisfeito < muito satisfeito
nunca < raramente < às vezes|algumas vezes < frequentemente|muitas vezes < [sempre]
péssimo|muito ruim|muito mau < ruim|mau < [regular|razoável] < bom < ótimo|muito bom|excelente

# Italian
per niente d'accordo|fortemente in disaccordo|completamente in disaccordo
  < in disaccordo|poco d'accordo < [né d'accordo né in disaccordo|neutrale]
  < d'accordo|abbastanza d'accordo
  < molto d'accordo|completamente d'accordo|fortemente d'accordo
molto insoddisfatto|per niente soddisfatto < insoddisfatto|poco soddisfatto
  < [né soddisfatto né insoddisfatto|neutrale] < soddisfatto|abbastanza soddisfatto
  < molto soddisfatto
mai < raramente < a volte|qualche volta < spesso < [sempre]
pessimo < scarso < [sufficiente] < [discreto] < buono < ottimo|eccellente
per niente|per nulla < poco < abbastanza < molto < [moltissimo]

# Dutch
nee < [misschien] < ja
helemaal oneens|helemaal mee oneens|zeer oneens|helemaal niet mee eens
  < oneens|mee oneens|niet mee eens < [neutraal|niet eens niet oneens] < eens|mee eens
  < helemaal eens|helemaal mee eens|zeer eens
zeer ontevreden < ontevreden < [neutraal] < tevreden < zeer tevreden
nooit < zelden < soms < vaak < [altijd]
zeer slecht < slecht < [matig] < [redelijk|voldoende] < goed < zeer goed < [uitstekend]

# Nordic
nej|nei < [kanske|måske|kanskje] < ja
ei < [ehkä] < kyllä
helt uenig|meget uenig|svært uenig < uenig|delvis uenig|litt uenig
  < [hverken enig eller uenig|verken enig eller uenig|nøytral|neutral]
  < enig|delvis enig|litt enig < helt enig|meget enig|svært enig
instämmer inte alls|tar helt avstånd < instämmer inte|tar delvis avstånd < [varken eller|neutral]
  < instämmer delvis|instämmer < instämmer helt
täysin eri mieltä < eri mieltä|jokseenkin eri mieltä < [ei samaa eikä eri mieltä]
  < samaa mieltä|jokseenkin samaa mieltä < täysin samaa mieltä
mycket missnöjd < missnöjd|ganska missnöjd < [varken nöjd eller missnöjd] < nöjd|ganska nöjd
  < mycket nöjd
meget utilfreds < utilfreds < [hverken tilfreds eller utilfreds] < tilfreds < meget tilfreds
svært misfornøyd < misfornøyd < [verken fornøyd eller misfornøyd] < fornøyd < svært fornøyd
aldrig|aldri < sällan|sjældent|sjelden < ibland|nogle gange|av og til|noen ganger < ofta|ofte
  < [alltid|altid]
ei koskaan < harvoin < joskus < usein < [aina]
mycket dålig|meget dårlig|svært dårlig < dålig|dårlig < [varken bra eller dålig|middels] < bra|god
  < mycket bra|meget god|svært god

# Polish
nie < [może] < tak
zdecydowanie nie < raczej nie < [ani tak ani nie] < raczej tak < zdecydowanie tak
zdecydowanie się nie zgadzam|zdecydowanie nie zgadzam się < nie zgadzam się|raczej się nie zgadzam
  < [ani się zgadzam ani się nie zgadzam] < zgadzam się|raczej się zgadzam
  < zdecydowanie się zgadzam|zdecydowanie zgadzam się
bardzo niezadowolony < niezadowolony < [ani zadowolony ani niezadowolony] < zadowolony
  < bardzo zadowolony
nigdy < rzadko < czasami|czasem < często < [zawsze|bardzo często]
bardzo źle < źle < [średnio|przeciętnie] < dobrze < bardzo dobrze

# Russian
нет < [возможно] < да
полностью не согласен|совершенно не согласен|совсем не согласен < не согласен|скорее не согласен
  < [нейтрально|ни согласен ни не согласен] < согласен|скорее согласен
  < полностью согласен|совершенно согласен
совсем не удовлетворен|полностью не удовлетворен < не удовлетворен|скорее не удовлетворен
  < [нейтрально] < удовлетворен|скорее удовлетворен < полностью удовлетворен
никогда < редко < иногда < часто < [всегда|очень часто]
очень плохо < плохо < [удовлетворительно|средне] < хорошо < очень хорошо|отлично

# Turkish
hayır < [belki] < evet
kesinlikle katılmıyorum|hiç katılmıyorum < katılmıyorum
  < [kararsızım|ne katılıyorum ne katılmıyorum] < katılıyorum
  < kesinlikle katılıyorum|tamamen katılıyorum
hiç memnun değilim < memnun değilim < [kararsızım] < memnunum < çok memnunum
hiçbir zaman|asla|hiç < nadiren < bazen|ara sıra < sık sık|sıklıkla < [her zaman]
çok kötü < kötü < [orta] < iyi < çok iyi

# Chinese
否|不是 < 是
非常不同意|完全不同意|很不同意 < 不同意|比较不同意|不太同意 < [一般|中立|普通] < 同意|比较同意
  < 非常同意|完全同意|很同意
非常不满意|很不满意|非常不滿意 < 不满意|不太满意|不滿意 < [一般|普通] < 满意|比较满意|滿意
  < 非常满意|很满意|非常滿意
从不|從不 < 很少 < 有时|有時|偶尔 < 经常|經常 < [总是|總是]
很差|非常差 < 差|较差 < [一般] < 好|较好 < 很好|非常好

# Japanese
いいえ < はい
全くそう思わない|まったくそう思わない < [そう思わない] < [あまりそう思わない]
  < [どちらともいえない|どちらとも言えない|どちらでもない] < [ややそう思う] < [そう思う]
  < とてもそう思う|非常にそう思う|強くそう思う
非常に不満|とても不満 < [不満] < [やや不満] < [どちらともいえない|どちらでもない|普通] < [やや満足]
  < [満足] < 非常に満足|とても満足
全くない|まったくない < ほとんどない|めったにない < ときどき|時々|時々ある < よくある < [いつも]
非常に悪い|とても悪い < 悪い < [普通] < 良い < 非常に良い|とても良い
"""

# "Trifft nicht zu", "undecided" and "none" are absent on purpose: they are points of scales.
NON_ANSWERS = """
don't know|do not know|i don't know|i do not know|dk|dk/na|dk/ref|dkna|refuse|refused|refusal
refused to answer|declined|decline to answer|declined to answer|decline to state|no answer
no response|no opinion|not applicable|inapplicable|does not apply|doesn't apply|iap|nap|n/a
not asked|not answered|unanswered|not sure|unsure|i'm not sure|not stated|not ascertained
not reported|not available|prefer not to say|prefer not to answer|prefer not to respond
prefer not to disclose|i prefer not to say|i prefer not to answer|rather not say
i'd rather not say|i would rather not say|missing|skipped|skipped on web|can't choose
cannot choose|can't say|cannot say|can't remember|don't remember|unknown|never heard of
weiß nicht|ich weiß nicht|weiß ich nicht|keine angabe|keine antwort|k.a.|keine meinung|verweigert
kann ich nicht sagen|kann ich nicht beurteilen|nicht zutreffend|nicht erhoben
ne sait pas|je ne sais pas|ne sais pas|nsp|sans réponse|pas de réponse|non réponse|sans opinion
sans avis|refus|ne se prononce pas|non concerné|sans objet|je préfère ne pas répondre
no sabe|no sé|no lo sé|no contesta|no responde|ns/nc|ns/nr|no sabe no contesta|no aplica
no procede|sin respuesta|prefiero no responder|prefiero no decirlo|prefiero no contestar
não sei|não sabe|não respondeu|não responde|não se aplica|sem resposta|recusa|sem opinião
prefiro não responder|prefiro não dizer
non so|non sa|non risponde|nessuna risposta|non applicabile|preferisco non rispondere
weet niet|weet ik niet|ik weet het niet|geen antwoord|geen mening|niet van toepassing|n.v.t.
wil niet zeggen|zeg ik liever niet
vet ej|vet inte|inget svar|ingen åsikt|vill inte svara|ej tillämpligt|ved ikke|vet ikke
ønsker ikke at svare|ønsker ikke å svare|ikke relevant|ubesvart|en osaa sanoa|en tiedä|eos
nie wiem|trudno powiedzieć|brak odpowiedzi|odmowa odpowiedzi|nie dotyczy
не знаю|затрудняюсь ответить|нет ответа|отказ|отказ от ответа|не применимо|неприменимо
bilmiyorum|fikrim yok|cevap yok|yanıt yok|cevap vermek istemiyorum|belirtmek istemiyorum
不知道|不清楚|不适用|不適用|拒绝回答|拒絕回答|拒答|未回答|无回答|说不清
わからない|分からない|わかりません|無回答|該当なし|非該当|答えたくない|回答しない
"""

# Scales that grade one adjective, which goes in place of the star, and those adjectives.
DEGREES = {
    """nicht *|gar nicht *|überhaupt nicht *|un* < kaum *|wenig *|weniger *|eher un*
    < [mäßig *|mittelmäßig *|teilweise *|etwas *|neutral] < *|eher *|ziemlich * < sehr *
    < [äußerst *|außerordentlich *]""": """wichtig interessant zufrieden hilfreich nützlich
    wahrscheinlich sicher relevant verständlich vertraut""",
    """not at all *|not *|not at all < slightly *|of little importance|slightly
    < moderately *|fairly *|moderately < [*] < very *|very < [extremely *|extremely]""": """
    important useful relevant interesting satisfied confident likely difficult""",
    "nada * < poco * < [algo *|moderadamente *] < *|bastante * < muy *": "importante útil probable",
    "pas du tout *|pas * < peu * < [moyennement *] < *|assez *|plutôt * < très *": """important
    utile probable intéressant""",
}
