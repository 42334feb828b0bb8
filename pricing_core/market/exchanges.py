"""What the `holidays` package does not say of an exchange: its zone, and its other codes."""

# By the first code that the package gives to each exchange, or by a member that lies elsewhere.
_CODES_IN_ZONE = {
    "Africa/Johannesburg": "XJSE",
    "America/Argentina/Buenos_Aires": "XBUE",
    "America/Bogota": "XBOG",
    "America/Chicago": "XCME",
    "America/Mexico_City": "XMEX",
    "America/New_York": "XFED XNAS XNYS XSIF",
    "America/Sao_Paulo": "BVMF",
    "America/Toronto": "XTSE",
    "Asia/Bangkok": "XBKK",
    "Asia/Dubai": "XDFM",
    "Asia/Ho_Chi_Minh": "XSTC",
    "Asia/Hong_Kong": "XHKG",
    "Asia/Jakarta": "XIDX",
    "Asia/Karachi": "XKAR",
    "Asia/Kolkata": "XBOM XNSE",
    "Asia/Kuala_Lumpur": "XKLS",
    "Asia/Manila": "XPHS",
    "Asia/Muscat": "XMUS",
    "Asia/Qatar": "DSMD",
    "Asia/Riyadh": "XSAU",
    "Asia/Seoul": "XKRX",
    "Asia/Shanghai": "XSHE XSHG",
    "Asia/Singapore": "XSES",
    "Asia/Taipei": "XTAI",
    "Asia/Tokyo": "XJPX",
    "Atlantic/Reykjavik": "XICE",
    "Australia/Sydney": "XASX",
    "Europe/Athens": "XATH",
    # Every exchange that keeps Central European Time.
    "Europe/Berlin": "ENX XBUD XCSE XECB XETR XLJU XMAD XPRA XSTO XSWX XWAR XWBO XZAG",
    "Europe/Dublin": "XDUB",
    "Europe/Helsinki": "XHEL",
    "Europe/Istanbul": "XIST",
    "Europe/Lisbon": "XLIS",
    "Europe/London": "IFEU XLON",
    "Europe/Tallinn": "XTAL",
    "Pacific/Auckland": "XNZE",
}
ZONES = {code: zone for zone, codes in _CODES_IN_ZONE.items() for code in codes.split()}

# Market identifier codes (ISO 10383) of venues that keep the holidays of one that the package has.
_CODES_LIKE = {
    "BVMF": "XBSP",
    "XCME": "XCBT XCEC XNYM",
    "XDUB": "XMSM",
    "XHKG": "XHKF",
    "XJPX": "XOSE XTKS",
    "XKRX": "XKOS",
    "XMAD": "BMEX XMCE",
    "XMIL": "MTAA",
    "XNAS": "XNCM XNGS XNMS",
    "XNYS": "ARCX BATS XASE XCBO",
    "XSWX": "XVTX",
    "XTAI": "ROCO",
    "XTSE": "XTSX",
}
OTHER_CODES = {other: code for code, others in _CODES_LIKE.items() for other in others.split()}

# The package's tables of these exchanges' moving holidays end here, though it answers to 2100.
LAST_YEARS = {"XBOM": 2035, "XNSE": 2035, "XNZE": 2052}
