"""Bodies with URI lists (RFC 5366, RFC 5368)."""

import email

from .lab import DOMAIN

FACTORY = f"sip:conference-factory@{DOMAIN}"
LISTS = "application/resource-lists+xml"
MULTIPART = "multipart/mixed;boundary=b"


def resource_lists(*entries):
    """An entry is a URI, or the text of an element."""
    elements = "".join(entry if entry[0] == "<" else f'<entry uri="{entry}"/>' for entry in entries)
    return ('<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists" '
            f'xmlns:cp="urn:ietf:params:xml:ns:copycontrol"><list>{elements}</list></resource-lists>')


def body_with_list(offer, document):
    return (f"--b\r\nContent-Type: application/sdp\r\n\r\n{offer}\r\n--b\r\nContent-Type: {LISTS}\r\n"
            f"Content-Disposition: recipient-list\r\n\r\n{document}\r\n--b--\r\n")


def invite_with_list(dialog, offer, document):
    return dialog.invite(body_with_list(offer, document), ["Require: recipient-list-invite"], MULTIPART)


def refer_with_list(dialog, document, cid="list@example.net"):
    return dialog.request("REFER", [
        f"Refer-To: <cid:{cid}>", "Require: multiple-refer, norefersub", "Refer-Sub: false",
        "Content-ID: <list@example.net>", "Content-Disposition: recipient-list"], document, LISTS)


def parts(message):
    """The parts of a multipart body, by type."""
    parsed = email.message_from_string(f"Content-Type: {message['content-type']}\r\n\r\n{message.body}")
    return {part.get_content_type(): part for part in parsed.get_payload()}
