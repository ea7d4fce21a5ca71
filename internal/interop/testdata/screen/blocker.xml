<?xml version="1.0" encoding="UTF-8"?>
<!-- A next hop that blocks the call itself, with a 603+ notice. -->
<scenario name="blocker">
  <recv request="INVITE"/>
  <send retrans="500">
    <![CDATA[
      SIP/2.0 603 Network Blocked
      [last_Via:]
      [last_From:]
      [last_To:];tag=callee[call_number]
      [last_Call-ID:]
      [last_CSeq:]
      Reason: SIP;cause=603;text="v=analytics1;url=https://example.com/redress;id=a1B2";location=RLN
      Content-Length: 0

    ]]>
  </send>
  <recv request="ACK"/>
</scenario>
