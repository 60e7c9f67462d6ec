<sparql><head/><results><result><binding name="a"><triple><subject><bnode>n</bnode></subject><predicate><uri>a:p</uri></predicate>
<object><literal xml:lang="ar" its:dir="rtl">x&amp;<![CDATA[y]]></literal></object></triple></binding><binding name="b"><literal datatype="a:t"/></binding></result></results></sparql>
