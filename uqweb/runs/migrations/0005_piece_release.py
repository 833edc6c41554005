import uqweb.runs.models
from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('runs', '0004_order_index'),
    ]

    operations = [
        migrations.AddField(
            model_name='piece',
            name='release',
            field=models.CharField(default=uqweb.runs.models.this_release, help_text='Another may cut the run otherwise.', max_length=50),
        ),
    ]
