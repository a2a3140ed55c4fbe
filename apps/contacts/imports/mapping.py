"""Proposing a role for each column of a file, and saying what is left out."""

from collections.abc import Sequence

from django.utils.translation import gettext as _

from apps.contacts.imports import columns, consent, phone_columns
from apps.contacts.imports.columns import Role, as_field, role_of, suggests_phone
from apps.contacts.imports.errors import unreadable
from apps.contacts.imports.headings import FIELD, words_of
from apps.contacts.imports.phone_columns import Rank, looks_like_phone, rank_of
from apps.contacts.imports.tables import Table
from apps.contacts.text import tidy
from apps.core.errors import InvalidRequest

_NAMES = {Role.NAME, Role.FIRST_NAME, Role.LAST_NAME}
_CONSENT = {Role.CONSENT, Role.OPT_OUT, Role.UNDECIDED}


def guess_columns(table: Table, phone_column: str, *, insist: bool) -> list[str]:
    """With `insist`, refuse a file whose phone or name column the user would have to choose."""
    headings = table.headings
    found = [_find(headings, phone_column)] if phone_column else _phone_candidates(table)
    if insist and len(found) > 1:
        raise unreadable(
            _(
                "It is ambiguous which phone numbers to use: %s have some. Remove all but "
                "one column, or name it in `phone_column`."
            )
            % " and ".join(title_of(headings, i) for i in found)
        )
    roles = _guess_roles(table, found[0] if found else None)
    if phone_column or (found and rank_of(headings[found[0]]) == Rank.WHATSAPP):
        roles = [Role.IGNORE.value if role == Role.OTHER_PHONE else role for role in roles]
    if not any(headings):
        others = [i for i, values in enumerate(table.values) if values and i not in found]
        if len(others) == 1:
            roles[others[0]] = Role.NAME.value
        elif others and insist:
            raise unreadable(_("The columns have no headings. Add a first row such as: phone,name"))
    for position in _hidden_columns(table):
        # Ignoring these columns without asking could lose an opt-out, or every row.
        matters = roles[position] in _CONSENT or roles[position] == Role.PHONE
        if not (phone_column and position in found):
            roles[position] = (Role.UNDECIDED if matters else Role.IGNORE).value
    return roles


def questions(table: Table, roles: Sequence[str]) -> list[str]:
    """Why each undecided column needs the user's choice."""
    hidden = _("The column %s is hidden in the sheet. Choose whether to import it.")
    unclear = _("The column %s may say who agreed to messages. Choose what it means.")
    return [
        (hidden if position in table.sheet.hidden_columns else unclear)
        % title_of(table.headings, position)
        for position, role in enumerate(roles)
        if role == Role.UNDECIDED
    ]


def warnings(table: Table, roles: Sequence[str]) -> list[str]:
    """What these roles leave out that the user may expect to be imported."""
    found = [_("The hidden sheet “%s” is not imported.") % name for name in table.hidden_sheets]
    for position, (role, values) in enumerate(zip(roles, table.values, strict=True)):
        heading, title = table.headings[position], title_of(table.headings, position)
        if not values:
            continue
        if role == Role.IGNORE and position in table.sheet.hidden_columns:
            found.append(_("The hidden column %s is not imported.") % title)
        elif role == Role.IGNORE and _holds_phones(heading, values):
            found.append(_("The column %s is not imported: a contact has one number.") % title)
        elif (
            role.startswith(FIELD) and _consent_kind(heading, values) == consent.Kind.OTHER_CHANNEL
        ):
            found.append(
                _("The column %s is about another channel, so it opts nobody in or out.") % title
            )
    return found


def title_of(headings: Sequence[str], position: int) -> str:
    heading = headings[position]
    return f"“{heading}”" if heading else _("column %(number)s") % {"number": position + 1}


def _find(headings: Sequence[str], phone_column: str) -> int:
    wanted = tidy(phone_column).lower()
    for position, heading in enumerate(headings):
        if wanted in (heading.lower(), str(position + 1)):
            return position
    raise InvalidRequest.about("phone_column", _("Give a column's heading, or its number."))


def _hidden_columns(table: Table) -> list[int]:
    return [
        position
        for position, values in enumerate(table.values)
        if position in table.sheet.hidden_columns and (values or not table.is_small)
    ]


def _phone_candidates(table: Table) -> list[int]:
    headings = table.headings
    filled = [i for i, values in enumerate(table.values) if any(map(looks_like_phone, values))]
    visible = [i for i in filled if i not in table.sheet.hidden_columns]
    for among in (visible, filled):
        named = phone_columns.best_of(headings, [i for i in among if suggests_phone(headings[i])])
        if found := named or [i for i in among if words_of(headings[i]) in phone_columns.VAGUE]:
            return found
    if exact := [i for i, heading in enumerate(headings) if role_of(heading) == Role.PHONE]:
        return exact[:1]
    # Under an unrelated heading, only a leading + identifies a phone number.
    return [
        i
        for i in filled
        if not (role_of(headings[i]) or headings[i].startswith(FIELD))
        and (not headings[i] or any("+" in v and looks_like_phone(v) for v in table.values[i]))
    ]


def _holds_phones(heading: str, values: Sequence[str]) -> bool:
    if heading.startswith(FIELD):
        return False
    if suggests_phone(heading) or words_of(heading).rstrip(" 0123456789") in phone_columns.VAGUE:
        is_named = bool(role_of(heading)) or (suggests_phone(heading) and not values)
        return is_named or any(map(looks_like_phone, values))
    return not role_of(heading) and phone_columns.mostly_international(values)


def _consent_kind(heading: str, values: Sequence[str]) -> consent.Kind | None:
    return None if heading.startswith(FIELD) else consent.kind_of(heading, values)


def _may_be_consent(heading: str, values: Sequence[str], known_role: Role | None) -> bool:
    # A column headed "WhatsApp" has numbers, or yes and no.
    if known_role and not values:
        return False
    return _consent_kind(heading, values) == consent.Kind.UNCLEAR


def _guess_roles(table: Table, phone: int | None) -> list[str]:
    """A column that has no other role becomes a custom field."""
    known = [role_of(heading) for heading in table.headings]
    named = Role.NAME in known
    if named and Role.LAST_NAME in known and Role.FIRST_NAME not in known:
        known[known.index(Role.NAME)], named = Role.FIRST_NAME, False
    nameless = not _NAMES & set(known)

    roles: list[str] = []
    for position, (heading, values) in enumerate(zip(table.headings, table.values, strict=True)):
        known_role = known[position]
        role: str
        if position == phone:
            role = Role.PHONE
        elif not values and table.is_small and not known_role:
            role = Role.IGNORE
        elif known_role in (None, Role.PHONE) and _may_be_consent(heading, values, known_role):
            role = Role.UNDECIDED
        elif _holds_phones(heading, values):
            # Custom fields are not encrypted, so they must not hold phone numbers.
            role = Role.OTHER_PHONE if rank_of(heading) == Rank.OTHER else Role.IGNORE
        elif known_role == Role.USER_ID and values and not any("." in value for value in values):
            role = Role.IGNORE
        elif named and known_role in (Role.FIRST_NAME, Role.MIDDLE_NAME, Role.LAST_NAME):
            role = as_field(heading)
        elif nameless and words_of(heading) in columns.VAGUE_NAMES:
            role = Role.NAME
        else:
            role = known_role or as_field(heading)
        if role in roles and role not in columns.REPEATABLE:
            role = as_field(f"{heading} {position + 1}")
        roles.append(str(role))
    return roles
