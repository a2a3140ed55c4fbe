from decimal import Decimal

from rest_framework import serializers

from apps.core.api.fields import MoneyField
from apps.pools.models import Pool

SMALLEST_AMOUNT = Decimal("0.000001")


class BalanceSerializer(serializers.ModelSerializer):
    currency = serializers.CharField(read_only=True)
    balance = MoneyField(read_only=True, help_text="allowance + top_up - postpaid_used")
    available = MoneyField(read_only=True, help_text="balance + postpaid_limit - held")

    class Meta:
        model = Pool
        fields = read_only_fields = [
            "currency",
            "allowance",
            "top_up",
            "postpaid_limit",
            "postpaid_used",
            "balance",
            "held",
            "available",
        ]
