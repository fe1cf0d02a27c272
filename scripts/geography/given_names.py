"""Names for the zones that counties and towns describe badly. They are ours, and not NWS's."""

_LISTED = """
AKZ317 Yakutat coast; AKZ320 Glacier Bay; AKZ321 Eastern Chichagof Island;
AKZ322 Cape Fairweather to Lisianski Strait; AKZ324 Admiralty Island; AKZ318 Skagway; AKZ319 Haines;
AKZ323 Sitka; AKZ325 Juneau; AKZ326 Petersburg; AKZ327 Western Kupreanof and Kuiu Islands;
AKZ328 Prince of Wales Island; AKZ329 Wrangell; AKZ330 Ketchikan; AKZ331 Hyder;
AKZ332 Annette Island; AKZ721 Southern Kachemak Bay; AKZ722 Homer area; AKZ723 Kenai area;
AKZ725 Seward and the Kenai Fjords; AKZ728 Western Prince William Sound; AKZ729 Western Cook Inlet;
AKZ731 Valdez area; AKZ735 Cordova and southeastern Prince William Sound;
AKZ771 Northeastern Kodiak Island; AKZ772 Southwestern Kodiak Island;
AKZ773 Alaska Peninsula from Katmai to Chignik; AKZ781 Southern Alaska Peninsula;
AKZ785 Eastern Aleutians; AKZ787 Central Aleutians; AKZ791 Western Aleutians;
AKZ795 Pribilof Islands; AKZ827 St. Lawrence Island;
AKZ125 Western Prince William Sound; AKZ131 Northeastern Prince William Sound;
AKZ135 Southeastern Prince William Sound; AKZ171 Kodiak Island; AKZ181 Alaska Peninsula;
AKZ185 Eastern Aleutians; AKZ187 Central Aleutians; AKZ191 Western Aleutians;
AKZ195 Pribilof Islands;
ASZ001 Tutuila and Aunuu; ASZ002 Manua; ASZ003 Swains Island; ASZ004 Rose Atoll;
CAZ006 San Francisco; CAZ042 Orange County coast; CAZ043 San Diego County coast;
CAZ087 Catalina Island; CAZ101 Del Norte coast; CAZ103 Northern Humboldt coast;
CAZ104 Southern Humboldt coast; CAZ109 Mendocino coast; CAZ340 San Luis Obispo County beaches;
CAZ342 Santa Lucia Mountains; CAZ362 Malibu coast; CAZ366 Los Angeles County beaches;
CAZ367 Palos Verdes; CAZ505 Marin and Sonoma coast; CAZ506 North Bay valleys;
CAZ508 San Francisco Bay shore; CAZ509 San Mateo coast; CAZ529 Northern Monterey Bay;
CAZ530 Southern Monterey Bay and Big Sur; CAZ549 San Miguel and Santa Rosa Islands;
CAZ550 Santa Cruz and Anacapa Islands; CAZ552 Orange County coast;
HIZ006 Waianae coast of Oahu; HIZ007 North Shore of Oahu; HIZ016 Kahoolawe;
HIZ023 Kona coast of the Big Island; HIZ026 Kohala coast of the Big Island;
HIZ034 Ewa coast of Oahu; HIZ046 Maui coast near Maalaea; HIZ051 South coast of the Big Island;
HIZ054 North coast of the Big Island;
ORZ001 Northern Oregon coast; ORZ002 Central Oregon coast; ORZ021 Coos and Douglas coast;
ORZ022 Curry coast; ORZ101 Clatsop coast; ORZ102 Tillamook coast; ORZ103 Central Oregon coast;
PRZ001 San Juan area; PRZ002 Northeastern Puerto Rico; PRZ003 Southeastern Puerto Rico;
PRZ005 North central Puerto Rico; PRZ007 Ponce area; PRZ008 Northwestern Puerto Rico;
PRZ010 Mayagüez area; PRZ011 Southwestern Puerto Rico;
PZZ530 Northern San Francisco Bay; PZZ531 Southern San Francisco Bay;
WAZ001 San Juan Islands; WAZ021 Southern Washington coast; WAZ201 Southern Washington coast;
WAZ333 Whidbey and Camano Islands
"""

ZONE_NAMES = dict(entry.strip().split(" ", 1) for entry in _LISTED.split(";"))
