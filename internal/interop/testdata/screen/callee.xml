<?xml version="1.0" encoding="UTF-8"?>
<!-- The other end of caller.xml. It hangs up along the recorded route. -->
<scenario name="callee">
  <recv request="INVITE" rrs="true">
    <action>
      <ereg search_in="hdr" header="Record-Route:" regexp=";lr" check_it="true" assign_to="route"/>
      <ereg search_in="hdr" header="Max-Forwards:" regexp="69" check_it="true" assign_to="hops"/>
      <log message="[$route] [$hops]"/>
    </action>
  </recv>
  <send>
    <![CDATA[
      SIP/2.0 180 Ringing
      [last_Via:]
      [last_From:]
      [last_To:];tag=callee[call_number]
      [last_Call-ID:]
      [last_CSeq:]
      [last_Record-Route:]
      Contact: <sip:callee@[local_ip]:[local_port];transport=[transport]>
      Content-Length: 0

    ]]>
  </send>
  <send retrans="500">
    <![CDATA[
      SIP/2.0 200 OK
      [last_Via:]
      [last_From:]
      [last_To:];tag=callee[call_number]
      [last_Call-ID:]
      [last_CSeq:]
      [last_Record-Route:]
      Contact: <sip:callee@[local_ip]:[local_port];transport=[transport]>
      Content-Length: 0

    ]]>
  </send>
  <recv request="ACK"/>
  <recv request="INVITE"/>
  <send retrans="500">
    <![CDATA[
      SIP/2.0 200 OK
      [last_Via:]
      [last_From:]
      [last_To:]
      [last_Call-ID:]
      [last_CSeq:]
      Contact: <sip:callee@[local_ip]:[local_port];transport=[transport]>
      Content-Length: 0

    ]]>
  </send>
  <recv request="ACK"/>
  <send retrans="500">
    <![CDATA[
      BYE [next_url] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
      Max-Forwards: 70
      From: <sip:+12025550101@example.com>;tag=callee[call_number]
      To: <sip:+12025550100@example.net>;tag=caller[call_number]
      Call-ID: [call_id]
      CSeq: 1 BYE
      [routes]
      Content-Length: 0

    ]]>
  </send>
  <recv response="200"/>
</scenario>
