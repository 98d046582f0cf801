"""The signs and codes of the usual currencies, as a pattern."""

# Codes are listed, because any three letters would also take in magnitudes such as MLN.
CURRENCY = (
    r"(?:US|AU?|CA?|HK|NZ|S|R|NT)?\$|[€£¥￥₹₩₪₺₽]|kr\.?|Fr\.|zł|Kč"
    "|USD|EUR|GBP|JPY|CHF|CAD|AUD|NZD|HKD|SGD|CNY|TWD|KRW|INR|SEK|NOK|DKK|PLN|CZK|HUF"
    "|ZAR|ILS|BRL|MXN|TRY"
)
