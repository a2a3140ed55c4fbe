import pytest
from django.apps import apps
from django.db.models.signals import post_init

from apps.core.models import Model
from apps.messaging.models import Message
from apps.tenants.models import Tenant


def test_build_gives_every_model_the_constructors_defaults(time_machine):
    time_machine.move_to("2026-01-01", tick=False)
    for model in apps.get_models():
        if issubclass(model, Model):
            made, built = vars(model.build()), vars(model())
            differing = {name for name in made | built if made[name] != built[name]}
            random = {name for name, value in vars(model()).items() if value != built[name]}

            assert differing == random, model


def test_build_refuses_a_name_that_is_no_column():
    with pytest.raises(TypeError, match="stauts"):
        Message.build(stauts="queued")


def test_a_loaded_row_goes_through_its_constructor(acme):
    loaded = []

    def note(instance, **_):
        loaded.append(instance.id)

    post_init.connect(note, sender=Tenant)
    with acme.scope():
        Tenant.objects.get()
    post_init.disconnect(note, sender=Tenant)

    assert loaded == [acme.tenant.id]
