"""The column that names the place of a hazard or an asset."""

from bayesinfra.records.schema import Column

SITE = Column(
    "site", "text", "the place that a hazard is for", ("site_id", "custom_site_id", "station", "地点", "観測所")
)
