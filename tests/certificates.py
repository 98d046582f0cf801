"""A throw-away authority, with certificates for a loopback server and a client."""

from datetime import UTC, datetime, timedelta
from ipaddress import ip_address

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

PEM = serialization.Encoding.PEM


def _name(text):
    return x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, text)])


def _usage(signs_certificates):
    unused = "content_commitment key_encipherment data_encipherment key_agreement crl_sign"
    return x509.KeyUsage(
        digital_signature=True,
        key_cert_sign=signs_certificates,
        **dict.fromkeys([*unused.split(), "encipher_only", "decipher_only"], False),
    )


def issue(folder):
    """The paths of `ca`, `server` and `client`, each as `.pem` and `.key`."""
    keys = {who: ec.generate_private_key(ec.SECP256R1()) for who in ("ca", "server", "client")}
    now, files = datetime.now(UTC), {}
    hosts = x509.SubjectAlternativeName(
        [x509.DNSName("localhost"), x509.IPAddress(ip_address("127.0.0.1"))]
    )
    issuer = x509.AuthorityKeyIdentifier.from_issuer_public_key(keys["ca"].public_key())
    for who, key in keys.items():
        certificate = (
            x509.CertificateBuilder(
                _name("ca"),
                _name(who),
                key.public_key(),
                x509.random_serial_number(),
                now - timedelta(days=1),
                now + timedelta(days=1),
            )
            .add_extension(x509.BasicConstraints(who == "ca", None), critical=True)
            .add_extension(hosts, critical=False)
            # Python 3.13 checks a chain strictly, and asks for these three.
            .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), False)
            .add_extension(issuer, critical=False)
            .add_extension(_usage(signs_certificates=who == "ca"), critical=True)
            .sign(keys["ca"], hashes.SHA256())
        )
        secret = key.private_bytes(
            PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
        )
        for name, content in (
            (f"{who}.pem", certificate.public_bytes(PEM)),
            (f"{who}.key", secret),
        ):
            files[name] = folder / name
            files[name].write_bytes(content)
    return files
