<?xml version="1.0" encoding="UTF-8"?>
<!-- A call that gets 608. It logs the Call-Info. -->
<scenario name="rejected">
  <send retrans="500">
    <![CDATA[
      INVITE sip:+12025550101@example.com SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=z9hG4bK[pid]-[call_number]
      Max-Forwards: 70
      From: <sip:+12025550100@example.net>;tag=caller[call_number]
      To: <sip:+12025550101@example.com>
      Call-ID: [call_id]
      CSeq: 1 INVITE
      Contact: <sip:caller@[local_ip]:[local_port];transport=[transport]>
      Content-Type: application/sdp
      Content-Length: [len]

      v=0
      o=- 1 1 IN IP4 [local_ip]
      s=-
      c=IN IP4 [media_ip]
      t=0 0
      m=audio [media_port] RTP/AVP 0

    ]]>
  </send>
  <recv response="100" optional="true"/>
  <recv response="608">
    <action>
      <ereg search_in="hdr" header="Call-Info:" regexp="https://[^>]+>;purpose=jwscard" check_it="true" assign_to="found"/>
      <log message="[$found]"/>
    </action>
  </recv>
  <send>
    <![CDATA[
      ACK sip:+12025550101@example.com SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=z9hG4bK[pid]-[call_number]
      Max-Forwards: 70
      From: <sip:+12025550100@example.net>;tag=caller[call_number]
      To: <sip:+12025550101@example.com>[peer_tag_param]
      Call-ID: [call_id]
      CSeq: 1 ACK
      Content-Length: 0

    ]]>
  </send>
</scenario>
