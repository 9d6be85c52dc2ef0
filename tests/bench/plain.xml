<?xml version="1.0" encoding="UTF-8"?>
<!-- A desk phone calls in, without preconditions, and hangs up. -->
<scenario name="A plain call">
  <send retrans="500"><![CDATA[
    INVITE sip:[service]@conf.example.net SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:user[call_number]@example.net>;tag=[pid]t[call_number]
    To: <sip:[service]@conf.example.net>
    Call-ID: [call_id]
    CSeq: 1 INVITE
    Contact: <sip:user[call_number]@[local_ip]:[local_port]>
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=- 1 1 IN IP4 [media_ip]
    s=-
    c=IN IP4 [media_ip]
    t=0 0
    m=audio [media_port] RTP/AVP 8
  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="200" rrs="true"/>
  <send><![CDATA[
    ACK [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:user[call_number]@example.net>;tag=[pid]t[call_number]
    To: <sip:[service]@conf.example.net>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 1 ACK
    Content-Length: 0
  ]]></send>
  <pause milliseconds="200"/>
  <send retrans="500"><![CDATA[
    BYE [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:user[call_number]@example.net>;tag=[pid]t[call_number]
    To: <sip:[service]@conf.example.net>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 2 BYE
    Content-Length: 0
  ]]></send>
  <recv response="200"/>
</scenario>
