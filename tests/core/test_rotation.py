import base64
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.core.management import CommandError, call_command
from django.db import connection

from apps.core import rotation
from apps.core.scope import system_scope
from apps.whatsapp.models import MetaApp

NEW_KEY = "new:" + base64.b64encode(bytes(range(32))).decode()


@pytest.fixture
def secrets_under_the_old_key(db, settings):
    with system_scope():
        for index in range(5):
            MetaApp.objects.create(meta_id=index, app_secret=f"secret {index}", verify_token="")
    settings.ENCRYPTION_KEYS = [NEW_KEY, *settings.ENCRYPTION_KEYS]


def rotate():
    try:
        call_command("rotate_encryption_key", batch_size=2)
    finally:
        connection.close()


@pytest.mark.usefixtures("secrets_under_the_old_key")
def test_after_a_rotation_the_old_key_can_go(settings, capsys):
    rotate()
    settings.ENCRYPTION_KEYS = [NEW_KEY]

    assert "whatsapp.MetaApp.app_secret: 5 rewritten, 0 left" in capsys.readouterr().out
    with system_scope():
        assert sorted(app.app_secret for app in MetaApp.objects.all()) == [
            f"secret {index}" for index in range(5)
        ]


@pytest.mark.usefixtures("secrets_under_the_old_key")
def test_a_row_in_use_is_not_waited_for_and_is_reported():
    with system_scope(), ThreadPoolExecutor(1) as executor:
        MetaApp.objects.filter(meta_id="3").update(app_secret="changed meanwhile")
        with pytest.raises(CommandError, match="another key: 2"):
            executor.submit(rotate).result(timeout=60)

    rotate()
    with system_scope():
        assert MetaApp.objects.get(meta_id="3").app_secret == "changed meanwhile"


@pytest.mark.usefixtures("secrets_under_the_old_key")
def test_values_that_no_key_opens_are_left_alone(settings):
    keys, settings.ENCRYPTION_KEYS = settings.ENCRYPTION_KEYS, [NEW_KEY]
    with pytest.raises(CommandError, match="another key: 10"):
        rotate()

    settings.ENCRYPTION_KEYS = keys
    with system_scope():
        assert MetaApp.objects.get(meta_id="0").app_secret == "secret 0"


def test_nothing_encrypted_is_in_a_table_that_cannot_be_rewritten():
    assert [field for field in rotation.encrypted_fields() if field.model.append_only] == []
