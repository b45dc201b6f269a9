"""The columns that say where a hazard or an asset is."""

from bayesinfra.records.schema import Column

LON = Column("lon", "number", "longitude", ("longitude", "long", "lng", "経度"), minimum=-180, maximum=360)
LAT = Column("lat", "number", "latitude", ("latitude", "緯度"), minimum=-90, maximum=90)
SITE = Column(
    "site", "text", "the place that a hazard is for", ("site_id", "custom_site_id", "station", "地点", "観測所")
)
