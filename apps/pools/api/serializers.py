from rest_framework import serializers

from apps.core.api.fields import MoneyField
from apps.pools.funding import SMALLEST_AMOUNT
from apps.pools.models import Pool, TopUpRequest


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


class PoolSerializer(BalanceSerializer):
    low_balance_threshold = MoneyField(read_only=True)

    class Meta(BalanceSerializer.Meta):
        read_only_fields = [
            *BalanceSerializer.Meta.fields,
            "monthly_allowance",
            "cycle",
            "cycle_day",
            "cycle_started_at",
            "cycle_ends_at",
            "low_balance_threshold",
        ]
        fields = [*read_only_fields, "low_balance_percent"]
        extra_kwargs = {"low_balance_percent": {"max_value": 100}}


class TopUpRequestSerializer(serializers.ModelSerializer):
    amount = MoneyField(min_value=SMALLEST_AMOUNT)

    class Meta:
        model = TopUpRequest
        read_only_fields = ["tenant", "status", "credited", "answer", "requested_by", "closed_at"]
        fields = ["id", "amount", "note", *read_only_fields, "created_at"]
