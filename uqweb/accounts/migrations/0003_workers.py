from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ("accounts", "0002_tokens_for_one_study"),
    ]

    operations = [
        migrations.CreateModel(
            name="Worker",
            fields=[
                ("name", models.CharField(help_text="Its host and process id.", max_length=300, primary_key=True, serialize=False)),
                ("release", models.CharField(max_length=40)),
                ("threads", models.PositiveIntegerField(help_text="How many jobs it takes at once.")),
                ("busy", models.PositiveIntegerField(help_text="How many it had when it was last heard.")),
                ("started", models.DateTimeField(auto_now_add=True)),
                ("seen", models.DateTimeField()),
            ],
            options={
                "ordering": ["name"],
            },
        ),
    ]
