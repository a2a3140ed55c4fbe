import os

from django.core.wsgi import get_wsgi_application

from config.startup import start_process

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "config.settings")

application = get_wsgi_application()
start_process()
