"""Tells what each column of a list holds, from its heading in English, Spanish or French."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import lru_cache
from itertools import zip_longest
from typing import NamedTuple

ADDRESS_COLUMNS = ("email", "sms", "fax", "aftn", "webhook", "phone")
ABSENCE_COLUMNS = ("away", "active", "status", "away from", "away until")

_OTHER_COLUMNS = ("name", "organisation", "role", "areas", "levels", "language")
_EXACT_SPELLINGS = {
    "emailaddress": "email",
    "mail": "email",
    "correo": "email",
    "nombre": "name",
    "organization": "organisation",
    "telephone": "phone",
    "area": "areas",
    "level": "levels",
}


def meanings(table: dict[str, str]) -> dict[str, str]:
    """Each word or phrase in a table's lists, with the key that it stands for."""
    return {phrase: key for key, phrases in table.items() for phrase in phrases.split(", ")}


_ADDRESS_WORDS = meanings(
    {
        "email": "email, emails, emailaddress, mail, mails, correo, correos, electronico,"
        " electronicos, electronica, courriel, courriels, mel, electronique",
        "sms": "sms, text, texto, mobile, mobiles, mob, cell, cellphone, cellular, gsm, celular,"
        " celulares, cel, movil, moviles, portable, portables, cellulaire",
        "phone": "phone, phones, telephone, telephones, tel, ph, landline, voice, telefono,"
        " telefonos, telf, tlf, tfno, fono, fijo, fixe",
        "fax": "fax, facsimile, telefax, telecopie, telecopieur",
        "aftn": "aftn, rsfta",
        "webhook": "webhook, webhooks",
    }
)
# These say which of a person's addresses a column holds, and nothing of its kind.
_QUALIFIERS = re.compile(
    r"address(es)?|direccion|adresses?|courrier|numbers?|numeros?|no|nr|nro|num|n|o|url|id|[a-e]"
    r"|contacto?|primary|main|first|second|secondary|third|st|nd|rd|alt|alternate|alternative"
    r"|other|additional|extra|backup|cc|principal|principale|segundo|secundario|alterno|otros?"
    r"|alternativ[oa]|adicional|respaldo|deuxieme|secondaire|autres?|alternatif|secours|work"
    r"|office|business|official|home|personal|private|direct|duty|emergency|after|hours?|hrs?|h"
    r"|day|night|trabajo|oficina|oficial|institucional|casa|particular|emergencias?|guardia"
    r"|bureau|pro|professionnel(le)?|perso|personnel(le)?|domicile|astreinte|urgence|whatsapp"
    r"|value|messages?"
)
_SMALL_WORDS = re.compile(r"of|the|for|on|s|de|del|la|el|en|du|des|d|l|le|au|date|fecha")
_PHRASES = meanings(
    {
        "name": "name, names, full name, contact, contact name, contact person, person, recipient,"
        " officer, focal point, nombre, nombres, nombre completo, nombre y apellido,"
        " nombre y apellidos, nombres y apellidos, nombre contacto, contacto, persona contacto,"
        " destinatario, punto focal, nom, noms, nom complet, nom et prenom, nom prenom,"
        " prenom nom, nom contact, destinataire, point focal",
        "part of name": "first name, given name, last name, family name, surname, apellido,"
        " apellidos, prenom, prenoms, nom famille",
        "organisation": "organisation, organization, organisation name, organization name, org,"
        " agency, agency name, institution, department, ministry, company, organizacion,"
        " institucion, organismo, entidad, agencia, dependencia, empresa, organisme, service,"
        " etablissement, structure, societe, nom organisation, nom organisme,"
        " nombre organizacion, nombre institucion",
        "role": "role, title, job title, position, post, designation, cargo, puesto, funcion,"
        " fonction, poste, titre",
        "areas": "area, areas, zone, zones, zona, zonas",
        "levels": "level, levels, alert level, alert levels, nivel, niveles, nivel alerta,"
        " niveles alerta, niveau, niveaux, niveau alerte, niveaux alerte",
        "language": "language, lang, preferred language, idioma, lengua, langue",
        "deputy": "deputy, deputy name, alternate, substitute, stand in, backup, suplente,"
        " sustituto, alterno, reemplazo, suppleant, suppleante, remplacant, adjoint",
        "phone": "contact number, contact numbers, contact no, numero contacto, numero appel",
        "away": "away, leave, absent, absence, inactive, unavailable, vacation, holiday,"
        " out office, ausente, ausencia, inactivo, vacaciones, licencia, permiso, absente, conge,"
        " conges, inactif, indisponible",
        "active": "active, is active, available, enabled, activo, activa, disponible, actif",
        "status": "status, estado, estatus, statut",
        "away until": "back, return, returns, returning, back at work, regreso, retorno, vuelve,"
        " reincorporacion, retour",
        "from": "from, since, start, starts, begins, desde, inicio, depuis, debut, a partir",
        "until": "until, till, to, through, end, ends, hasta, fin, jusqu, jusqu a",
    }
)
_JOINED_PHRASES = {phrase.replace(" ", ""): column for phrase, column in _PHRASES.items()}
_BETWEEN_PARTS = re.compile(r"[/()\[\]\n]| - ")
_LONGEST_HEADING = 80


class Column(NamedTuple):
    """Column is one column of a list."""

    title: str
    holds: str = ""
    """The gateway's name for it. It is empty if the column is ignored."""
    is_exact: bool = False
    """Its title is that name, so the list's author meant it for the gateway."""

    @property
    def is_mobile(self) -> bool:
        """Its title names a telephone, as "Mobile" does, and not a kind of message."""
        return self.holds == "sms" and not re.search("sms|text", plain(self.title))


@dataclass(frozen=True)
class Headings:
    """Headings reads the header row of a list."""

    own_columns: frozenset[str]
    """The address columns of the channels, which may include those of other people's adapters."""

    def read(self, cells: Sequence[str], above: Sequence[str] = ()) -> list[Column]:
        """`above` is the upper row of a header that has two."""
        found, group = [], ""
        for upper, title in zip_longest(above, cells, fillvalue=""):
            group = upper or (group if title else "")
            tries = [self._column(title)]
            if group and not tries[0].is_exact and (not title or re.search(r"\w", title)):
                tries.insert(0, self._column(f"{group} {title}".strip()))
            found.append(next((each for each in tries if each.holds), tries[-1]))
        return _settled(found, self.address_columns)

    @property
    def address_columns(self) -> frozenset[str]:
        return self.own_columns.union(ADDRESS_COLUMNS)

    def misspelt(self, columns: Sequence[Column]) -> list[tuple[str, str]]:
        """The titles that are nearly the name of a missing column, each with that name."""
        missing = {*self.address_columns, *_OTHER_COLUMNS} - {each.holds for each in columns}
        unknown = (_squashed(each.title) for each in columns if not each.holds)
        close = ((title, get_close_matches(title, missing, 1, 0.8)) for title in unknown)
        return [(title, names[0]) for title, names in close if names]

    def _column(self, title: str) -> Column:
        name = title if title in self.own_columns else _squashed(title)
        name = _EXACT_SPELLINGS.get(name, name)
        if name in self.own_columns or name in ADDRESS_COLUMNS or name in _OTHER_COLUMNS:
            return Column(title, name, is_exact=True)
        return Column(title, _guess(title) if len(title) <= _LONGEST_HEADING else "")


def plain(text: str) -> str:
    """In lower case and without accents."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(c for c in letters if unicodedata.category(c) not in ("Mn", "Cf"))


def _squashed(title: str) -> str:
    return re.sub(r"[\W_]", "", title).lower()


@lru_cache(512)
def _guess(title: str) -> str:
    """A title may have a remark in brackets, or be in two languages."""
    if "@" in title:
        return ""
    first, *others = map(_meaning, _BETWEEN_PARTS.split(title))
    return _meaning(title) or (first if {*others} <= {first, ""} else "")


def _meaning(title: str) -> str:
    text = re.sub(r"\be[\W_]+mail", "email", plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title)))
    words = [word for word in re.findall(r"[^\W\d_]+", text) if not _SMALL_WORDS.fullmatch(word)]
    if column := _JOINED_PHRASES.get("".join(words)):
        return column
    for cut in range(1, len(words)):
        halves = {_PHRASES.get(" ".join(part), "") for part in (words[:cut], words[cut:])}
        if halves in ({"away", "from"}, {"away", "until"}):
            return " ".join(sorted(halves))
    kinds = {_ADDRESS_WORDS.get(word, "") for word in words if not _QUALIFIERS.fullmatch(word)}
    if kinds == {"sms", "phone"}:  # as in "mobile phone"
        return "sms"
    return kinds.pop() if len(kinds) == 1 else ""


def _settled(columns: list[Column], addresses: Collection[str]) -> list[Column]:
    """Decide the columns whose meaning depends on the others."""
    exact = {each.holds for each in columns if each.is_exact}
    tells_of_leave = any(each.holds.startswith("away") for each in columns)

    def holds(column: Column) -> str:
        if column.holds in ("from", "until"):
            return f"away {column.holds}" if tells_of_leave else ""
        if column.holds in exact and not (column.is_exact or column.holds in addresses):
            return ""
        return column.holds.removeprefix("part of ")

    return [each._replace(holds=holds(each)) for each in columns]
