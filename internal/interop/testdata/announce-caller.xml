<?xml version="1.0" encoding="UTF-8"?>
<!-- The legacy caller of RFC 8688, Figure 5. The key "rtp" is the port that takes its audio. -->
<scenario name="legacy caller">
  <send retrans="500" start_txn="invite"><![CDATA[
    INVITE sip:+12025550101@[remote_ip]:[remote_port] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=z9hG4bK-invite-[pid]-[call_number]
    Max-Forwards: 70
    From: <sip:+12025550100@example.net>;tag=[pid]-[call_number]
    To: <sip:+12025550101@example.com>
    Call-ID: [call_id]
    CSeq: 1 INVITE
    Contact: <sip:caller@[local_ip]:[local_port]>
    Supported: 100rel
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=- 1 1 IN IP4 [local_ip]
    s=-
    c=IN IP4 [local_ip]
    t=0 0
    m=audio [rtp] RTP/AVP 0
  ]]></send>
  <recv response="100" optional="true" response_txn="invite"/>
  <recv response="183" rrs="true" response_txn="invite">
    <action>
      <ereg search_in="hdr" header="Require:" regexp="100rel" check_it="true" assign_to="require"/>
      <ereg search_in="hdr" header="RSeq:" regexp="[0-9]+" check_it="true" assign_to="rseq"/>
      <ereg search_in="hdr" header="To:" regexp="tag=[^;]+" check_it="true" assign_to="early"/>
    </action>
  </recv>
  <send retrans="500" start_txn="prack"><![CDATA[
    PRACK [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:+12025550100@example.net>;tag=[pid]-[call_number]
    To: <sip:+12025550101@example.com>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 2 PRACK
    RAck: [$rseq] 1 INVITE
    Content-Length: 0
  ]]></send>
  <recv response="200" response_txn="prack"/>
  <recv response="608" response_txn="invite">
    <action>
      <ereg search_in="hdr" header="Call-Info:" regexp="https://[^>]+>;purpose=jwscard" check_it="true" assign_to="link"/>
      <ereg search_in="hdr" header="To:" regexp="tag=[^;]+" check_it="true" assign_to="final"/>
      <log message="[$require] [$early] [$final] [$link]"/>
    </action>
  </recv>
  <send ack_txn="invite"><![CDATA[
    ACK sip:+12025550101@[remote_ip]:[remote_port] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=z9hG4bK-invite-[pid]-[call_number]
    Max-Forwards: 70
    From: <sip:+12025550100@example.net>;tag=[pid]-[call_number]
    To: <sip:+12025550101@example.com>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 1 ACK
    Content-Length: 0
  ]]></send>
</scenario>
