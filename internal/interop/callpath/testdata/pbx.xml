<?xml version="1.0"?>
<!-- The other end of trunk.xml. -->
<scenario name="pbx">
  <Global variables="hangs_up"/>
  <recv request="INVITE" rrs="true"/>
  <send><![CDATA[

    SIP/2.0 200 OK
    [last_Via:]
    [last_Record-Route:]
    [last_From:]
    [last_To:];tag=pbx
    [last_Call-ID:]
    [last_CSeq:]
    Contact: <sip:[local_ip]:[local_port]>
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=- 1 1 IN IP4 [local_ip]
    s=-
    c=IN IP4 [local_ip]
    t=0 0
    m=audio [media_port] RTP/AVP 0
    a=sendrecv

  ]]></send>
  <recv request="ACK"/>
  <recv request="INVITE"/>
  <send><![CDATA[

    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    [last_CSeq:]
    Contact: <sip:[local_ip]:[local_port]>
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=- 1 1 IN IP4 [local_ip]
    s=-
    c=IN IP4 [local_ip]
    t=0 0
    m=audio [media_port] RTP/AVP 0
    a=recvonly

  ]]></send>
  <recv request="ACK"/>
  <send retrans="500"><![CDATA[

    INVITE [next_url] SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    [routes]
    Max-Forwards: 70
    From: <sip:+12025550101@example.com>;tag=pbx
    To: <sip:+12025550100@example.net>;tag=trunk
    Call-ID: [call_id]
    CSeq: 1 INVITE
    Contact: <sip:[local_ip]:[local_port]>
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=- 1 1 IN IP4 [local_ip]
    s=-
    c=IN IP4 [local_ip]
    t=0 0
    m=audio [media_port] RTP/AVP 0
    a=sendonly

  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="200"/>
  <send next="hangs-up" test="hangs_up"><![CDATA[

    ACK [next_url] SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    [routes]
    Max-Forwards: 70
    From: <sip:+12025550101@example.com>;tag=pbx
    To: <sip:+12025550100@example.net>;tag=trunk
    Call-ID: [call_id]
    CSeq: 1 ACK
    Contact: <sip:[local_ip]:[local_port]>
    Content-Length: 0

  ]]></send>
  <recv request="BYE"/>
  <send><![CDATA[

    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    [last_CSeq:]
    Contact: <sip:[local_ip]:[local_port]>
    Content-Length: 0

  ]]></send>
  <nop next="end"/>
  <label id="hangs-up"/>
  <send retrans="500"><![CDATA[

    BYE [next_url] SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    [routes]
    Max-Forwards: 70
    From: <sip:+12025550101@example.com>;tag=pbx
    To: <sip:+12025550100@example.net>;tag=trunk
    Call-ID: [call_id]
    CSeq: 9 BYE
    Contact: <sip:[local_ip]:[local_port]>
    Content-Length: 0

  ]]></send>
  <recv response="200"/>
  <label id="end"/>
</scenario>
