"""The admin writes dates as the dashboard does."""

DATE_FORMAT = "j M Y"
DATETIME_FORMAT = "j M Y, H:i"
