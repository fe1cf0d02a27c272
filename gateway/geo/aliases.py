"""Names that bulletins and people use for places, beside the standard ones in the data file.

Letter case, accents, punctuation, "the", "and", "of", "St." and "Island(s)" against "Is." need
no entry: `names.key` evens them out.
"""

ALIASES = {
    # The Pacific
    "AS": "Tutuila; Manua; Swains Island; Amer Samoa; Samoa Americana",
    "CL": "Easter Island; Isla de Pascua; Rapa Nui; Juan Fernandez",
    "EC": "Galapagos",
    "FM": "Federated States of Micronesia; FSM",
    "JP-MINAMITORISHIMA": "Marcus Island; Minami Torishima",
    "KP": "DPR of Korea; DPRK; DPR Korea; N Korea",
    "KP KR": "Korea; Corea",
    "KR": "Republic of Korea; Rep of Korea; S Korea",
    "MP": "Northern Marianas; N Marianas; N Mariana Islands; CNMI; Marianas del Norte",
    "GU MP": "Marianas; Mariana Islands",
    "MH": "Majuro; Kwajalein; Enewetak",
    "MX": "Baja California; Baja",
    "NZ-KERMADEC": "Kermadec; Kermadecs; Raoul Island",
    "PF": "Fr Polynesia; Tahiti; Marquesas",
    "PG": "Papua N Guinea; PNG; Bougainville",
    "PN": "Pitcairn",
    "PW": "Belau",
    "FM-PNI": "Ponape",
    "FM-TRK": "Truk",
    "TL": "East Timor",
    "TW": "Chinese Taipei",
    "UM-67": "Johnston Atoll",
    "UM-71": "Midway Atoll",
    "UM-79": "Wake Atoll",
    "UM-81 UM-84": "Howland and Baker",
    "UM-95": "Palmyra Atoll",
    "US-HI": "Hawaiian Islands",
    "US-HI-NORTHWEST": (
        "Northwest Hawaiian Islands; NW Hawaiian Islands; Northwest Hawaii; NW Hawaii; "
        "Papahanaumokuakea"
    ),
    "WS": "Western Samoa",
    # Hawaii's local bulletins name islands; each is in one county
    "HIC001": "Big Island; Big Island of Hawaii; Hawaii County",
    "HIC003": "Oahu; Honolulu County",
    "HIC007": "Kauai; Niihau",
    "HIC009": "Maui; Molokai; Lanai; Kahoolawe",
    # North America
    "CA-BC": "Columbia Britanica; Colombia Britanica; Vancouver Island; Haida Gwaii",
    "CA-NL": "Newfoundland; Labrador; Terranova",
    "CA-PE": "PEI",
    "CA-NB": "Nueva Brunswick",
    "US-AK": "Aleutian Islands; Aleutians; Gulf of Alaska; Pribilof Islands; Islas Aleutianas",
    "US-CA US-OR US-WA": "US West Coast; West Coast of the United States",
    "US-DC": "Washington DC",
    "US-LA": "Luisiana",
    "US-NH": "Nueva Hampshire; Nuevo Hampshire",
    "US-NY": "New York City",
    "US-TX": "Tejas",
    # The Caribbean and the Atlantic
    "AG": "Antigua; Barbuda",
    "BL": "Saint Barts; Saint Barths; Saint Barthelemey",
    "BQ-SE": "Saint Eustatius; Statia",
    "CO": "San Andres Island; San Andres and Providencia",
    "CV": "Cabo Verde; Cape Verde",
    "DO": "Dominican Rep; Rep Dominicana",
    "DO HT": "Hispaniola",
    "ES": "Canary Islands; Islas Canarias",
    "FK": "Falklands; Malvinas",
    "GB": "Great Britain; UK",
    "GF": "French Guyane; French Guyana; Guyane; Guyana Francesa",
    "GS": "South Georgia; South Sandwich Islands",
    "KN": "Saint Kitts; Nevis; San Cristobal y Nevis",
    "PR": "Vieques; Culebra; Mona Island",
    "PT": "Azores; Madeira",
    "SH": "Ascension Island; Tristan da Cunha",
    "SR": "Surinam",
    "SX": "Saint Maarten; Saint Marten; Sint Marten; San Maarten",
    "TC": "Turks and Caicos; Turks N Caicos; Turcas y Caicos; Turcos y Caicos",
    "VC": "Saint Vincent; Grenadines; San Vicente",
    "VG": "Br Virgin Islands; UK Virgin Islands; BVI; Virgin Islands British",
    "VI": (
        "USVI; United States Virgin Islands; Islas Virgenes de los Estados Unidos; "
        "Islas Virgenes Estadounidenses; Islas Virgenes Americanas"
    ),
    "VI VG": (
        "Virgin Islands; Islas Virgenes; US and British Virgin Islands; "
        "Islas Virgenes Americanas y Britanicas; Islas Virgenes de los Estados Unidos y Britanicas"
    ),
    # The Indian Ocean and the Mediterranean
    "AE": "UAE",
    "CC": "Cocos Islands; Keeling Islands",
    "CI": "Ivory Coast",
    "IO": "Chagos; Diego Garcia",
    "MM": "Burma",
    "TF": "Crozet Islands; Kerguelen",
    "TR": "Turkey",
}

ALONE = {
    "CA-BC": "BC",
    "US-CA": "Cal; Calif",
    "US-OR": "Ore",
    "US-WA": "Wash",
    "TT": "Trinidad; Tobago",
    "UM-67": "Johnston",
    "UM-71": "Midway",
    "UM-79": "Wake",
    "UM-84": "Howland",
    "UM-86": "Jarvis",
    "UM-95": "Palmyra",
    "KY": "Cayman; Caymans",
    "MH": "Marshalls",
    "SB": "Solomons",
    # French, for contact lists
    "LC": "Sainte-Lucie; Ste-Lucie",
    "DM": "Dominique",
    "BB": "Barbade",
    "GD": "Grenade",
    "JM": "Jamaique",
    "DO": "Republique dominicaine",
    "VC": "Saint-Vincent-et-les-Grenadines",
    "PM": "Saint-Pierre-et-Miquelon",
    "NC": "Nouvelle-Caledonie",
    "PF": "Polynesie; Polynesie francaise",
    "WF": "Wallis-et-Futuna",
    "FJ": "Fidji",
}
"""Names that count only as the whole text, since towns and ordinary words share them."""
