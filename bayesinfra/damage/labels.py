"""The labels that both damage models keep for themselves."""

UNNAMED = "(unnamed)"
NEW = "new"
"""In a prediction, a site or group with no records."""
DISASTERS = (
    "(typhoon|hurricane|cyclone|(earth)?quake|storm|event|disaster|台風|地震|災害)(name|id|no|number|code|名称?|番号)?"
    "|(tsunami|flood|津波|洪水|水害)(name|event|id|名称?)"
)
"""Headers of a column that may tell events apart. Left unused, it would make them all one."""
