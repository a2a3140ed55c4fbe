"""What `franker up` prints once it is ready."""

import json

from apps.local.folder import DataFolder

FIRST_MESSAGE = {
    "to": "+919876500001",
    "type": "template",
    "template": {
        "name": "offer",
        "language": {"code": "en"},
        "components": [{"type": "body", "parameters": [{"type": "text", "text": "Asha"}]}],
    },
}


def banner(*, folder: DataFolder, site_url: str, demo: bool) -> str:
    details = folder.read_demo() if demo else {}
    rows = {"Dashboard": f"{site_url}/", "Admin": f"{site_url}/admin/"}
    if details:
        rows["Dashboard"] += f"        {details['email']} / {details['password']}"
        rows["Admin"] += f"  {details['staff_email']} / {details['staff_password']}"
        rows["API key"] = details["api_key"]
    if "sandbox_url" in details:
        rows["Sandbox"] = f"{details['sandbox_url']}/  a phone that shows what you send"
    rows["Logs"] = str(folder.processes)

    lines = ["", "Franker is ready.", "", *(f"  {key:<11}{row}" for key, row in rows.items()), ""]
    if "sandbox_url" in details:
        lines += ["Send your first message:", "", _curl(site_url, details["api_key"]), ""]
    elif not demo:
        lines += ["`franker createsuperuser` adds someone who can sign in to the admin.", ""]
    return "\n".join([*lines, "Ctrl-C stops everything."])


def _curl(site_url: str, api_key: str) -> str:
    return (
        f"  curl {site_url}/api/v1/messages -H 'Authorization: Bearer {api_key}' "
        f"-H 'Content-Type: application/json' -d '{json.dumps(FIRST_MESSAGE)}'"
    )
