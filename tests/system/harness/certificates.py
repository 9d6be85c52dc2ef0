"""A certificate authority that lasts for one test run."""

import ssl
import subprocess


class Certificate:
    """`chain` holds it and its intermediates. Without an issuer it is a root, and without names a CA."""

    def __init__(self, folder, name, issuer=None, names=None):
        self.path, self.key, self.chain = (folder / f"{name}.{kind}" for kind in ("crt", "key", "chain"))
        extensions = ["-addext", f"subjectAltName={names}", "-addext", "basicConstraints=CA:FALSE"] if names else []
        subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes",
                        "-days", "2", "-subj", f"/CN={name}", "-out", self.path, "-keyout", self.key, *extensions,
                        *(["-CA", issuer.path, "-CAkey", issuer.key] if issuer else [])],
                       check=True, capture_output=True)
        self.chain.write_text(self.path.read_text() + issuer.chain.read_text() if issuer else "")

    def trusted(self):
        """A client's context that trusts this root alone."""
        return ssl.create_default_context(cafile=self.path)

    def shown(self):
        """A server's context."""
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(self.chain, self.key)
        return context
